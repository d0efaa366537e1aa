cmake_minimum_required(VERSION 3.20)
project(wsn_localization)

# SKBUILD is set on the pip route, which setup.py drives; colcon leaves it unset.
if(SKBUILD)
  include(cmake/pip_build.cmake)
endif()
find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
include(cmake/fix_wheel_paths.cmake)

file(GLOB messages RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES geometry_msgs std_msgs)

if(SKBUILD)
  # No wheel has these packages, so the one message that is needed of each is built here.
  include(ExternalProject)
  foreach(name tf2_msgs bond)
    ExternalProject_Add(${name}
      SOURCE_DIR ${PROJECT_SOURCE_DIR}/vendor/${name} INSTALL_COMMAND ""
      BINARY_DIR ${CMAKE_BINARY_DIR}/vendor/${name}
      CMAKE_ARGS -DSKBUILD=1 -DBUILD_TESTING=OFF -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}
        -DCMAKE_MAKE_PROGRAM=${CMAKE_MAKE_PROGRAM} -DCMAKE_INSTALL_PREFIX=${CMAKE_INSTALL_PREFIX}
        -DPython_EXECUTABLE=${Python_EXECUTABLE} -DPYTHON_INSTALL_DIR=${PYTHON_INSTALL_DIR})
    install(SCRIPT ${CMAKE_BINARY_DIR}/vendor/${name}/cmake_install.cmake)
  endforeach()
else()
  # Not ament_python_install_package(): rosidl has already called it for this name.
  # The last two patterns are what an editable pip install generates among the sources.
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION ${PYTHON_INSTALL_DIR}/${PROJECT_NAME}
    PATTERN "__pycache__" EXCLUDE PATTERN "msg" EXCLUDE PATTERN "*.so" EXCLUDE)
  install(PROGRAMS scripts/wsn-loc DESTINATION bin)
endif()
install(PROGRAMS scripts/wsn-loc scripts/node DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config launch rviz DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE)

if(BUILD_TESTING)
  # The tests must import the installed package, since only that has the generated messages.
  # So the sources come last on the path, and pyproject.toml's own pythonpath is replaced.
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test
    WORKING_DIRECTORY ${CMAKE_BINARY_DIR} TIMEOUT 3600
    ENV PYTEST_ADDOPTS=--override-ini=pythonpath=test/support
    APPEND_ENV PYTHONPATH=${PROJECT_SOURCE_DIR})
endif()

ament_export_dependencies(rosidl_default_runtime)
ament_package()
