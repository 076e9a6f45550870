#include "host/document/formula_field.hpp"

#include <algorithm>
#include <cctype>
#include <cstdint>
#include <map>

#include "host/support/limits.hpp"

namespace drmpc {
namespace {

std::string_view word_at(std::string_view text, std::size_t position) {
  const std::string_view rest = text.substr(position);
  return rest.substr(0, rest.find_first_of(" \t\r\n+-*/^(),<>="));
}

/// Whether `holds` for any text in a value, to any depth.
template <class Holds>
bool any_text(const toml::node& node, const Holds& holds) {
  const auto inner = [&](const toml::node& item) { return any_text(item, holds); };
  if (node.is_array()) return std::ranges::any_of(*node.as_array(), inner);
  if (!node.is_table()) return node.is_string() && holds(node.as_string()->get());
  return std::any_of(node.as_table()->begin(), node.as_table()->end(),
                     [&](const auto& member) { return inner(member.second); });
}

class UseOrder {
 public:
  explicit UseOrder(const Field& table) : table_(table) {
    for (const auto& [name, field] : table.members()) {
      field.require(is_free_name(name),
                    "is not a name that a formula can use; use letters, digits and _, and not pi "
                    "or the name of a function");
      marks_[name] = kWaiting;
    }
    for (const auto& [name, mark] : marks_) visit(name, 0);
  }

  std::vector<std::pair<std::string, Field>> order;

 private:
  enum Mark : std::uint8_t { kWaiting, kBegun, kPlaced };

  void visit(std::string_view name, int depth) {
    const auto found = marks_.find(name);
    if (found == marks_.end() || found->second == kPlaced) return;
    const Field field = table_[name];
    field.require(found->second == kWaiting, "depends on itself; remove the circular definition");
    field.require(depth <= limits::kChainedNames, "ends a chain of over {} names; shorten it",
                  limits::kChainedNames);
    found->second = kBegun;
    const std::string text = field.node()->is_string() ? field.text() : "";
    for (const std::string& word : words_of(text)) visit(word, depth + 1);
    found->second = kPlaced;
    order.emplace_back(name, field);
  }

  const Field& table_;
  std::map<std::string, Mark, std::less<>> marks_;
};

template <class Parse>
auto parse_text(const Field& field, const Names& names, Graph& graph, const Objection& objection,
                Parse parse) {
  std::string text = field.text();
  try {
    auto result = parse(text, names, graph);
    field.require(graph.size() <= limits::kOperations,
                  "takes the formulas past {} operations; simplify them", limits::kOperations);
    return result;
  } catch (const FormulaError& error) {
    constexpr std::size_t kShown = 60;
    const auto letters = [&](std::size_t from) {
      return std::ranges::count_if(text.substr(from, error.position - from),
                                   [](unsigned char byte) { return (byte & 0xc0U) != 0x80; });
    };
    const std::string_view word = word_at(text, error.position);
    const std::string reason = objection && !names.contains(word) ? objection(word) : "";
    std::ranges::replace_if(text, [](unsigned char byte) { return byte < ' '; }, ' ');
    const std::size_t from = error.position - std::min(error.position, kShown);
    field.fail(fmt::format("has an error at column {}: {}\n  {}\n  {:>{}}", letters(0) + 1,
                           reason.empty() ? error.what() : reason, text.substr(from, 2 * kShown),
                           '^', letters(from) + 1));
  }
}

}  // namespace

std::vector<std::string> words_of(std::string_view text) {
  std::vector<std::string> words;
  for (std::size_t at = 0; at < text.size(); at += word_at(text, at).size() + 1) {
    const std::string_view word = word_at(text, at);
    const std::size_t next = text.find_first_not_of(" \t\r\n", at + word.size());
    if (!word.empty() && (next == std::string_view::npos || text[next] != '('))
      words.emplace_back(word);
  }
  return words;
}

bool has_formula(const toml::node& node) {
  return any_text(node, [](const std::string&) { return true; });
}

bool mentions(const toml::node& node, const std::set<std::string>& names) {
  return any_text(node, [&](const std::string& text) {
    return std::ranges::any_of(words_of(text),
                               [&](const std::string& word) { return names.contains(word); });
  });
}

void add_readers(const Field& table, std::set<std::string>& names) {
  for (const auto& [name, field] : in_order_of_use(table)) {
    if (mentions(*field.node(), names)) names.insert(name);
  }
}

Expression parse_field(const Field& field, const Names& names, Graph& graph,
                       const Objection& objection) {
  if (!field.node()->is_string()) return graph.constant(field.number());
  return parse_text(field, names, graph, objection, parse_formula);
}

std::vector<Relation> parse_comparison_field(const Field& field, const Names& names, Graph& graph,
                                             const Objection& objection) {
  return parse_text(field, names, graph, objection, parse_comparisons);
}

std::vector<std::pair<std::string, Field>> in_order_of_use(const Field& table) {
  return UseOrder(table).order;
}

}  // namespace drmpc
