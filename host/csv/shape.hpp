// The shape that the rows of a table share, which tells them from the text around it.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "host/csv/cells.hpp"
#include "host/csv/rows.hpp"

namespace drmpc::csv {

/// How a row compares with a table's.
struct Fit {
  enum Verdict : std::uint8_t {
    kRegular,
    kRagged,  ///< It has fewer cells, or more numbers.
    kFaulty,  ///< It begins like the table's rows, but has text in place of some numbers.
    kForeign,
  };

  Verdict verdict;
  int matches;  ///< Numbers and times that are in their place.
  int clashes;  ///< Text where a number or a time belongs.
  bool has_other_width;
};

struct Shape {
  std::vector<Kind> kinds;  ///< Each column's kind; a gap if it has had nothing else.
  int width = 0;            ///< The number of columns. A number beyond them is one too many.
  Row sample;               ///< A row that has the most cells.

  Fit fit(const Row& row) const;
  bool is_labelled() const { return kinds.front() == Kind::kText; }

  /// Where blanks are the delimiter, a blank cell would shift the later ones. This puts the cells
  /// of a short row under those of `sample`. False if one up to `last_needed` might be misplaced.
  bool align(Row& row, int last_needed) const;
};

/// Consecutive rows of one shape.
struct Block {
  Shape shape;
  int begin = 0;
  int end = 0;
  double weight = 0;  ///< 0 if it has no numbers.
};

/// The block of `rows`, from `begin` up to `end`, that is most likely to be data: that with the
/// most numbers, where those in a single row or behind a label count for little.
Block heaviest_block(std::span<const Row> rows, int begin, int end);

}  // namespace drmpc::csv
