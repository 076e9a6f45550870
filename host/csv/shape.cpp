#include "host/csv/shape.hpp"

#include <algorithm>

namespace drmpc::csv {
namespace {

bool is_value(Kind kind) { return kind == Kind::kNumber || kind == Kind::kStamp; }

std::vector<Kind> kinds_of(const Row& row) {
  std::vector<Kind> kinds(row.width, Kind::kGap);
  std::ranges::transform(row.cells, kinds.begin(), kind_of);
  return kinds;
}

/// Whether two rows have the same kinds of cell. A cell that one row lacks counts as text, which
/// may come and go.
bool agree(const std::vector<Kind>& one, const std::vector<Kind>& other) {
  for (std::size_t i = 0; i < std::max(one.size(), other.size()); ++i) {
    const Kind a = i < one.size() ? one[i] : Kind::kText;
    const Kind b = i < other.size() ? other[i] : Kind::kText;
    if (a != b && a != Kind::kGap && b != Kind::kGap) return false;
  }
  return true;
}

void absorb(Shape& shape, const Row& row, const std::vector<Kind>& kinds) {
  shape.kinds.resize(std::max(shape.kinds.size(), kinds.size()), Kind::kGap);
  for (std::size_t i = 0; i < kinds.size(); ++i) {
    if (kinds[i] != Kind::kGap) shape.kinds[i] = kinds[i];
  }
  shape.width = static_cast<int>(shape.kinds.size());
  if (row.size() > shape.sample.size()) shape.sample = row;
}

}  // namespace

Fit Shape::fit(const Row& row) const {
  Fit fit{Fit::kRegular, 0, 0, false};
  bool begins_otherwise = false;
  for (int i = 0; i < std::ssize(kinds); ++i) {
    // A first column that is always empty is where titles put their labels.
    if (!is_value(kinds[i]) && (i > 0 || kinds[i] == Kind::kText)) continue;
    fit.has_other_width = fit.has_other_width || i >= row.width;
    const Kind kind = kind_of(row[i]);
    const bool is_too_wide =
        // A spreadsheet shows a date that is too wide as #####.
        kinds[i] == Kind::kStamp && row[i].starts_with("#####");
    if (kind == Kind::kGap || is_too_wide || (kinds[i] == Kind::kGap && kind != Kind::kText))
      continue;
    ++(kind == kinds[i] ? fit.matches : fit.clashes);
    begins_otherwise = begins_otherwise || (i == 0 && kind != kinds[i]);
  }
  for (int i = width; i < row.size(); ++i)
    fit.has_other_width = fit.has_other_width || number_in(row[i]);
  const bool is_bare_label = is_labelled() && fit.matches == 0 && fit.has_other_width;
  if (begins_otherwise || fit.clashes > fit.matches || is_bare_label) {
    fit.verdict = Fit::kForeign;
  } else if (fit.clashes > 0) {
    fit.verdict = Fit::kFaulty;
  } else if (fit.has_other_width) {
    fit.verdict = Fit::kRagged;
  }
  return fit;
}

bool Shape::align(Row& row, int last_needed) const {
  const auto last_value = std::ranges::find_if(kinds.rbegin(), kinds.rend(), is_value);
  if (row.spans.empty() || row.size() >= kinds.rend() - last_value) return true;
  bool has_wide_blank = row.spans[0].begin > sample.spans[0].end;
  for (int i = 1; i < row.size(); ++i)
    has_wide_blank = has_wide_blank || row.spans[i].begin > row.spans[i - 1].end + 1;
  if (!has_wide_blank) return true;

  std::vector<std::string> cells;
  for (int i = 0; i < row.size(); ++i) {
    const auto place = std::find_if(
        sample.spans.begin() + std::ssize(cells), sample.spans.end(), [&](const Row::Span& span) {
          return span.end == row.spans[i].end || span.begin == row.spans[i].begin;
        });
    if (place == sample.spans.end()) return i > last_needed && std::ssize(cells) == i;
    cells.resize(place - sample.spans.begin());
    cells.push_back(row.cells[i]);
  }
  row.cells = std::move(cells);
  row.width = sample.size();
  row.spans.clear();
  return true;
}

Block heaviest_block(std::span<const Row> rows, int begin, int end) {
  Block best;
  Block block;
  int count = 0;
  const auto close = [&] {
    const std::vector<Kind>& kinds = block.shape.kinds;
    if (std::ranges::count(kinds, Kind::kNumber) > 0) {
      block.weight = count * static_cast<double>(std::ranges::count_if(kinds, is_value)) *
                     (count == 1 ? 0.01 : 1) * (block.shape.is_labelled() ? 0.01 : 1);
      if (block.weight >= best.weight) best = std::move(block);
    }
    block = {};
    count = 0;
  };
  for (int i = begin; i < end; ++i) {
    if (rows[i].is_comment) continue;
    const std::vector<Kind> kinds = kinds_of(rows[i]);
    if (std::ranges::none_of(kinds, is_value) && std::ranges::count(kinds, Kind::kText) > 0) {
      if (count == 0 || !block.shape.is_labelled() || !agree(block.shape.kinds, kinds)) close();
      continue;
    }
    if (count > 0 && !agree(block.shape.kinds, kinds)) close();
    if (count++ == 0) block.begin = i;
    block.end = i + 1;
    absorb(block.shape, rows[i], kinds);
  }
  close();
  return best;
}

}  // namespace drmpc::csv
