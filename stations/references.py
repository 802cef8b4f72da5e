from django.db.models import ForeignObjectRel, Model


def references_to(model: type[Model]) -> list[tuple[type[Model], str]]:
    """Every foreign key to the model, in any app, as its model and the name of its field."""
    return [
        (relation.field.model, relation.field.name)
        for relation in model._meta.get_fields(include_hidden=True)
        if isinstance(relation, ForeignObjectRel) and not relation.many_to_many
    ]
