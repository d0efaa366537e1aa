# pip only: find the prefix that holds the ros-* wheels (pip's isolated build env or the venv).
set(Python3_EXECUTABLE "${Python_EXECUTABLE}")
execute_process(COMMAND "${Python3_EXECUTABLE}" -c
  "import ament_package, pathlib; print(pathlib.Path(ament_package.__file__).parents[4])"
  OUTPUT_VARIABLE _ros OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
list(PREPEND CMAKE_PREFIX_PATH "${_ros}")
set(ENV{AMENT_PREFIX_PATH} "${_ros}")
