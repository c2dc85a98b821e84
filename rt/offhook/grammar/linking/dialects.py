"""The files of a grammar were written for one platform, though only some of them may show it."""

from offhook.grammar.limits import Allowance
from offhook.grammar.linking.tags import TagCompiler
from offhook.grammar.rules.tree import Dialect
from offhook.grammar.rules.written import JSGF, Document

_NUANCE = "swi-semantics/1.0"


def share_dialect(tags: dict[Document, TagCompiler], symbols: Allowance) -> bool:
    """Give a vendor's dialect to the files that declare none and fit it. True if any did."""
    undeclared = [each for each in tags if not each.tag_format and not each.builtin]
    changed = False
    if any(compiler.dialect == Dialect.NUANCE for compiler in tags.values()):
        main = next(iter(tags))  # whose author may only have borrowed a file of Nuance's
        for document in undeclared:
            if (
                document is not main
                and document.media_type != JSGF
                and tags[document].may_be_nuances
            ):
                document.tag_format, changed = _NUANCE, True
    if len(jsgf := [each for each in tags if each.media_type == JSGF]) > 1:
        from offhook.grammar.formats.rhasspy import TAG_FORMAT, adopt_jsgf, has_only_slot_tags

        if any(document.tag_format == TAG_FORMAT for document in jsgf):
            for document in undeclared:
                if document.media_type == JSGF and has_only_slot_tags(document):
                    adopt_jsgf(document, symbols)
                    changed = True
    return changed
