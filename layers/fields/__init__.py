"""The field schema. It drives reading, writing, forms and the field reference."""
