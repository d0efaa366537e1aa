"""The WiFi and Bluetooth radios of this computer."""
