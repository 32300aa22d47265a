"""The same inventory written for other tools. The tests hold ogvais to `slow`, the plainest of them."""
