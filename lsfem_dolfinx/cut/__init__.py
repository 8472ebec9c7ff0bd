"""How the phases cut the background mesh: pieces, bodies and surface patches."""
