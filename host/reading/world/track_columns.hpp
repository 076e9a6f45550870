// Which columns of a file of tracks hold the time, the track's number and the position.
#pragma once

#include "host/csv/numbers.hpp"
#include "host/document/field.hpp"

namespace drmpc {

/// Puts the columns in that order, by their headings if those are the usual ones. A file whose
/// order is in doubt is refused, since a wrong one would make the obstacles vanish. `table` is
/// [obstacle.tracks], and `file` is the path in it.
csv::Numbers in_track_order(const csv::Numbers& numbers, const Field& table, const Field& file);

}  // namespace drmpc
