"""Recording a walk: its folder, its marks, and the clock that times them."""
