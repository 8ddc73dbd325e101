"""A matrix that is typed in the spec."""

import numpy as np

from corrspec.core.diagnostics import refusal
from corrspec.core.names import count_of
from corrspec.core.places import Place
from corrspec.language.values import Listing, finite_number
from corrspec.tables.stated_matrix import StatedMatrix


def inline_matrix(listing: Listing, names: list[str], span: Place) -> StatedMatrix:
    """A square, a lower triangle or an upper triangle, each with its diagonal."""
    size, lengths = len(names), [len(row) for row in listing.rows]
    if lengths in ([size] * size, [size * size]):
        places = np.divmod(np.arange(size * size), size)
    elif lengths == list(range(1, size + 1)):
        places = np.tril_indices(size)
    elif lengths == list(range(size, 0, -1)):
        places = np.triu_indices(size)
    else:
        found = ", ".join(map(str, lengths[:12])) + (", ..." if len(lengths) > 12 else "")
        message = f"{size} names need a square or a triangle of {size} rows. This has {count_of(len(lengths), 'row')}, of length {found or 0}."
        hint = "Include the diagonal, as in [1; 0.5, 1; 0.2, 0.3, 1], and write decimals with a point, not a comma."
        raise refusal("matrix-shape", message, span, hint)
    spans = [place for row in listing.spans for place in row] if listing.spans else [span] * sum(lengths)
    values, entry_at = np.full((size, size), np.nan), np.zeros((size, size), dtype=int)
    values[places] = [*map(finite_number, (entry for row in listing.rows for entry in row), spans)]
    entry_at[places] = np.arange(len(spans))
    return StatedMatrix(names, values, lambda i, j: spans[entry_at[i, j]])
