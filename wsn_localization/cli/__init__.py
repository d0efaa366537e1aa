"""The wsn-loc program."""
