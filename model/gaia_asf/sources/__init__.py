"""Published rows, one by one: what each says by itself, and against its prediction."""
