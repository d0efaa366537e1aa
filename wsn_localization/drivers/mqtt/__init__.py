"""MQTT: what receivers and phones publish, and the states that home automation reads."""
