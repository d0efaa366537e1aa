"""The other publications' methods: grid filter and online EM, variational, binary sensors."""
