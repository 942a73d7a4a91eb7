"""What the text formats share: decoding, dialects, headers and columns."""
