"""For the manual's API page: the comment after a dataclass's field is its documentation."""

import griffe


class FieldComments(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: object) -> None:
        _, found, comment = attr.source.rpartition("  # ")
        if found and attr.docstring is None and attr.parent.is_class:
            attr.docstring = griffe.Docstring(comment, parent=attr)
