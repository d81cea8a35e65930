"""Place work in the order of a plan, as its crews would: each activity takes what those before it have left."""
