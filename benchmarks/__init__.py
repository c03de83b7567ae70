"""Speed, accuracy and the pages that are generated from them."""
