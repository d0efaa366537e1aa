"""The page in the browser and its server. Nothing here needs ROS."""
