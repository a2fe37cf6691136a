"""A stream of single values against its law: draw, judge, conclude."""
