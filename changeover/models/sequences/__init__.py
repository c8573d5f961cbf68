"""Each machine's sequences as columns, and a cover of the operations by them."""
