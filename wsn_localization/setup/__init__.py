"""`wsn-loc setup`: the steps from an empty folder to a running site, in the browser."""
