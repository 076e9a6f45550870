#include "host/csv/headings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <boost/algorithm/string/predicate.hpp>

#include "host/support/suggestion.hpp"
#include "host/support/words.hpp"

namespace drmpc::csv {
namespace {

/// The first heading among `columns` that the row lacks.
const std::string* first_absent(const Row& row, const std::vector<Column>& columns) {
  for (const Column& column : columns) {
    const std::string* name = std::get_if<std::string>(&column);
    if (name != nullptr && cells_named(row, *name).empty()) return name;
  }
  return nullptr;
}

/// In an aligned table, words with one blank between them are one heading.
Row as_phrases(const Row& row) {
  Row joined{row.line, row.is_comment, {}, 0, {}};
  for (std::size_t i = 0; i < row.spans.size(); ++i) {
    if (i > 0 && row.spans[i].begin == row.spans[i - 1].end + 1) {
      joined.cells.back() += " " + row.cells[i];
    } else {
      joined.cells.push_back(row.cells[i]);
    }
  }
  joined.width = joined.size();
  return joined;
}

/// Matches a header to the table's columns. If blanks are the delimiter, only the number of
/// headings shows that they stand over the right columns.
Row header_over(const Row& row, const Shape& shape, const std::vector<Column>& columns,
                const std::string& source) {
  const int width = shape.sample.size();
  const bool is_plain = first_absent(row, columns) == nullptr;
  if (row.spans.empty()) return row;
  // A date and a time are two cells, which may have one heading.
  const bool has_split_time =
      width > 1 && shape.kinds[0] == Kind::kStamp && shape.kinds[1] == Kind::kStamp;
  const auto is_word = [&](const char* word) { return boost::icontains(row[1], word); };
  const bool heads_both =
      !has_split_time || std::ranges::any_of(std::array{"tim", "hh", "hour", "hora", "heure", "utc",
                                                        "gmt", "zeit", "clock", ":"},
                                             is_word);
  const auto values = shape.kinds.rend() -
                      std::ranges::find(shape.kinds.rbegin(), shape.kinds.rend(), Kind::kNumber);
  if (is_plain && heads_both && row.size() >= values && row.size() <= width) return row;
  if (is_plain && has_split_time && row.size() + 1 == width) {
    Row padded = row;
    padded.cells.insert(padded.cells.begin() + 1, "");
    padded.width = width;
    return padded;
  }
  Row phrases = as_phrases(row);
  if (heads_both && phrases.size() == width && first_absent(phrases, columns) == nullptr)
    return phrases;
  const std::string* name = std::get_if<std::string>(&columns.front());
  if (is_plain && columns.size() == 1 && cells_named(row, *name) == std::vector{0} &&
      !row.is_comment)
    return row;
  refuse(source, row.line,
         fmt::format("the header has {} over {}, so it does not show which is which; give columns "
                     "by their numbers from 0",
                     counted(row.size(), "word"), counted(width, "column")));
}

std::vector<int> places_in(const Row& header, const std::vector<Column>& columns,
                           const std::string& source) {
  std::vector<int> places;
  for (const Column& column : columns) {
    const std::string* name = std::get_if<std::string>(&column);
    const std::vector<int> found =
        name != nullptr ? cells_named(header, *name) : std::vector{std::get<int>(column)};
    if (found.size() > 1) {
      refuse(source, header.line,
             fmt::format("{} heads columns {} and {}; give one by its number, or rename it",
                         shown(header[found[0]]), found[0], found[1]));
    }
    places.push_back(found[0]);
  }
  return places;
}

/// Of two rows over the same data that both have the headings, one may be a remark about them.
bool is_better_header(const Row& earlier, const Row& later, const Shape& shape,
                      const std::vector<Column>& columns, const std::string& source) {
  const int width = shape.sample.size();
  if (earlier.size() != width || first_absent(earlier, columns) != nullptr) return false;
  if (later.size() != width || first_absent(later, columns) != nullptr) return true;
  if (earlier.is_comment != later.is_comment) return later.is_comment;
  if (places_in(earlier, columns, source) == places_in(later, columns, source)) return false;
  refuse(source, later.line,
         fmt::format(
             "this line and line {} may each be the header; give columns by their numbers from 0",
             earlier.line));
}

}  // namespace

std::vector<int> cells_named(const Row& row, std::string_view name) {
  std::vector<int> exact;
  std::vector<int> alike;
  name = trimmed(name);
  for (int i = 0; i < row.size(); ++i) {
    if (row[i].size() != name.size()) continue;
    if (row[i] == name) exact.push_back(i);
    if (boost::iequals(row[i], name)) alike.push_back(i);
  }
  return exact.empty() ? alike : exact;
}

bool has_headings(const Row& row, const std::vector<Column>& columns) {
  return first_absent(row, columns) == nullptr ||
         (!row.spans.empty() && first_absent(as_phrases(row), columns) == nullptr);
}

std::optional<Headed> find_headed(std::span<const Row> rows, int first,
                                  const std::vector<Column>& columns, const std::string& source) {
  // A title may name a column too, and joined logs repeat their header.
  std::vector<Headed> found;
  for (int end = static_cast<int>(rows.size()), i = end - 1; i >= 0; --i) {
    if (!has_headings(rows[i], columns)) continue;
    found.push_back({i, {}, {}, heaviest_block(rows, std::max(i + 1, first), end)});
    end = i;
  }
  if (found.empty()) return {};
  auto best =
      std::ranges::max_element(found, {}, [](const Headed& one) { return one.block.weight; });
  Headed headed = *best;
  if (headed.block.weight == 0)
    refuse(source, rows[headed.index].line, "there is no row of numbers under this header");
  const Shape& shape = headed.block.shape;
  for (++best; best != found.end(); ++best) {
    const Row& earlier = rows[best->index];
    const bool has_data =
        best->block.weight > 0 && (earlier.cells == rows[headed.index].cells ||
                                   best->block.shape.kinds.front() == shape.kinds.front());
    if (has_data && best->block.shape.is_labelled() == shape.is_labelled())
      headed.block = best->block;
    if (has_data || (best->block.weight == 0 &&
                     is_better_header(earlier, rows[headed.index], shape, columns, source)))
      headed.index = best->index;
  }
  headed.header = header_over(rows[headed.index], shape, columns, source);
  headed.places = places_in(headed.header, columns, source);
  return headed;
}

void refuse_missing_heading(const Row& header, int first_line, const std::vector<Column>& columns,
                            const std::string& source) {
  const std::string* absent = first_absent(header, columns);
  const std::string name = absent == nullptr ? "" : *absent;
  if (header.cells.empty()) {
    refuse(
        source, first_line,
        fmt::format("there is no header, so no column is {}; give columns by their numbers from 0",
                    shown(name)));
  }
  const bool is_ascii =
      std::ranges::all_of(name, [](unsigned char letter) { return letter < 0x80; });
  std::vector<std::string_view> headings;
  for (const std::string_view cell : header.cells) {
    if (headings.size() < 1000 && !cell.empty() && cell.size() < 100) headings.push_back(cell);
  }
  refuse(
      source, header.line,
      fmt::format(
          "no column is headed {}; {}{}", shown(name),
          headings.empty() ? "check the file" : suggestion(name, headings),
          is_ascii ? ""
                   : ". If those are garbled, save the file as UTF-8, or give a column's number"));
}

}  // namespace drmpc::csv
