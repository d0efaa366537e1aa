"""How well a scan matches each place of a site. `fit` tunes it, and the default method runs it."""
