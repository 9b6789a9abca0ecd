"""From text, OpenQASM or stim objects to a logical program."""
