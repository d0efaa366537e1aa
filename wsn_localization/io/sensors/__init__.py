"""Each sensor's file in a run folder and its ROS message. `registry` lists them all."""
