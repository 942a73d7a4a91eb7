"""What the first rows of a text say of its layout. Each other reading that fits is proposed as a rival."""
