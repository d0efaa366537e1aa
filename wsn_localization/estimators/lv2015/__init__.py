"""The methods of the thesis of Lv (2015), as published."""
