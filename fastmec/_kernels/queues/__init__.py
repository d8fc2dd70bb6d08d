"""Tasks that outlast their slot. `slot.py` has the steps of a slot in order."""
