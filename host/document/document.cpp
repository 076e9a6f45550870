#include "host/document/document.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/classification.hpp>
#include <boost/algorithm/string/split.hpp>
#include <boost/algorithm/string/trim.hpp>
#include <charconv>
#include <sstream>

#include "host/support/errors.hpp"
#include "host/support/limits.hpp"
#include "host/support/suggestion.hpp"

namespace drmpc {
namespace {

/// The source path of a value that was given on the command line begins with this.
constexpr std::string_view kOverrideSource = "--set ";

/// The position that `name` gives in `list`: a number, or the name of an agent or a case.
std::size_t position_in(const toml::array& list, const std::string& name, std::string_view parent,
                        std::string_view place) {
  std::vector<std::string_view> names;
  for (const toml::node& item : list) {
    names.push_back(toml::node_view(item)["name"].value_or(std::string_view()));
    if (!name.empty() && names.back() == name) return names.size() - 1;
  }
  std::size_t index = 0;
  const char* end = name.data() + name.size();
  const auto [stop, error] = std::from_chars(name.data(), end, index);
  const bool has_names = parent == "agent" || parent == "case";
  if (has_names && error != std::errc{})
    throw InputError(
        fmt::format("{}: there is no {} \"{}\"; {}", place, parent, name, suggestion(name, names)));
  if (error != std::errc{} || stop != end || index >= list.size()) {
    throw InputError(
        fmt::format("{0}: {1} is a list of {2}; pick an entry by its number from 0, as "
                    "in {1}[0]{3}",
                    place, parent, list.size(), has_names ? ", or by its name" : ""));
  }
  return index;
}

/// risk.radius and risk.confidence both set the radius. For either key, this is the other's last
/// name; and otherwise empty.
std::string_view rival_of(std::string_view key) {
  if (key == "risk.radius") return "confidence";
  return key == "risk.confidence" ? "radius" : "";
}

/// Removes the entries of a sweep table, nested or not, that set `key` or something inside it.
void end_sweep(toml::table& sweep, const std::string& prefix, const std::string& key) {
  for (auto entry = sweep.begin(); entry != sweep.end();) {
    const std::string swept = prefix + canonical_key(entry->first.str()) + ".";
    if (toml::table* inner = entry->second.as_table()) end_sweep(*inner, swept, key);
    entry = swept.starts_with(key + ".") ? sweep.erase(entry) : std::next(entry);
  }
}

/// The length of the comment or quoted text that `text` begins with.
std::size_t length_of_literal(std::string_view text) {
  if (text.front() == '#') return std::min(text.find('\n'), text.size());
  const std::string three(3, text.front());
  const std::string_view quote = text.substr(0, text.starts_with(three) ? 3 : 1);
  std::size_t i = quote.size();
  while (i < text.size() && !text.substr(i).starts_with(quote))
    i += text[i] == '\\' && quote.front() == '"' ? 2 : 1;
  // Up to two quotes just inside the closing three belong to the text.
  return std::min(quote.size() == 3 ? text.find_first_not_of(quote, i) : i + 1, text.size());
}

/// toml++ limits the nesting of brackets but not that of dotted keys, and recurses through both.
void check_depth_of_keys(std::string_view text, const std::string& source) {
  int dots = 0;
  for (std::size_t i = 0; i < text.size();) {
    const char letter = text[i];
    if (letter == ',' || letter == '=' || letter == '\n') dots = 0;
    if (letter == '.' && ++dots >= limits::kKeyParts) {
      throw InputError(
          fmt::format("{}:{}: a key has over {} parts, which is more than any key of a scenario",
                      source, 1 + std::ranges::count(text.substr(0, i), '\n'), limits::kKeyParts));
    }
    i += letter == '#' || letter == '"' || letter == '\'' ? length_of_literal(text.substr(i)) : 1;
  }
}

/// Names what an editor or another language may have put on a line that does not parse.
std::string typing_hint(std::string_view text, std::size_t line) {
  for (; line > 1; --line) text.remove_prefix(text.find('\n') + 1);
  text = text.substr(0, text.find('\n'));
  for (const auto& [mark, hint] : {std::pair{"\u201C", "type straight quotes, not curly ones"},
                                   {"\u2018", "type straight quotes, not curly ones"},
                                   {"\u2212", "type a plain - for a minus"},
                                   {"\u2013", "type a plain - for a minus"},
                                   {"\u00A0", "replace the no-break space by a plain one"},
                                   {"\\", "write a path with /, or in 'single quotes'"}}) {
    if (text.find(mark) != std::string_view::npos) return fmt::format("; {}", hint);
  }
  return "";
}

/// A table whose member "value" is what `text` means.
toml::table parse_value(const std::string& text, const std::string& source) {
  const bool is_toml = text.empty() || text.find_first_of("[{\"'") == 0;
  if (is_toml || text.find('\n') != std::string::npos) check_depth_of_keys(text, source);
  try {
    toml::table parsed = toml::parse("value = " + text, std::string_view(source));
    if (parsed.size() == 1) return parsed;
  } catch (const toml::parse_error& error) {
    if (is_toml) {
      throw InputError(
          fmt::format("{}: the value is not valid TOML: {}", source, error.description()));
    }
  }
  toml::table word = toml::parse("value = ''", std::string_view(source));
  word["value"].ref<std::string>() = text;
  return word;
}

}  // namespace

toml::table parse_document(std::string_view text, const std::string& source) {
  check_depth_of_keys(text, source);
  try {
    return toml::parse(text, std::string_view(source));
  } catch (const toml::parse_error& error) {
    const toml::source_position where = error.source().begin;
    throw InputError(fmt::format("{}:{}:{}: not valid TOML: {}{}", source, where.line, where.column,
                                 error.description(), typing_hint(text, where.line)));
  }
}

std::string canonical_key(std::string_view key) {
  std::string canonical;
  for (const char letter : key) {
    if (letter != ']' && letter != '"' && letter != ' ') canonical += letter == '[' ? '.' : letter;
  }
  return canonical;
}

std::string place_of(const toml::node& node, std::string fallback) {
  const toml::source_region& where = node.source();
  if (!where.path) return fallback;
  return where.path->starts_with(kOverrideSource)
             ? *where.path
             : fmt::format("{}:{}", *where.path, where.begin.line);
}

std::string place_inside(const toml::node& node, std::string_view key, std::string fallback) {
  const auto within = [&](const toml::node& member, std::size_t used) {
    return place_inside(member, key.substr(used), place_of(member, fallback));
  };
  if (const toml::array* list = node.as_array()) {
    std::size_t index = list->size();
    std::from_chars(key.begin(), key.end(), index);
    if (index < list->size()) return within((*list)[index], key.find('.') + 1);
  } else if (const toml::table* table = node.as_table()) {
    for (const auto& [name, member] : *table) {  // A name may have dots of its own.
      const std::string start = canonical_key(name.str()) + ".";
      if (key.starts_with(start)) return within(member, start.size());
    }
  }
  return fallback;
}

void assign(toml::table& document, std::string_view key, toml::node&& value,
            std::string_view place) {
  std::vector<std::string> names;
  boost::split(names, key, boost::is_any_of("."));
  // Only the keys of [sweep] contain dots.
  if (key.starts_with("sweep.")) names = {"sweep", std::string(key.substr(key.find('.') + 1))};

  toml::node* node = &document;
  std::string parent;
  for (const std::string& name : names) {
    if (name.empty() || node->is_value() || std::ssize(names) > limits::kKeyParts) {
      throw InputError(fmt::format(
          "{}: \"{}\" is not a key of a scenario; write one like risk.radius", place, key));
    }
    if (&name == &names.back()) break;
    if (toml::array* list = node->as_array()) {
      node = list->get(position_in(*list, name, parent, place));
    } else {
      // A new table is parsed, so that an error in it names where it came from.
      node = &node->as_table()->insert(name, toml::parse(std::string_view{}, place)).first->second;
    }
    parent += (parent.empty() ? "" : ".") + name;
  }
  if (toml::array* list = node->as_array()) {
    const auto index = static_cast<std::ptrdiff_t>(position_in(*list, names.back(), parent, place));
    list->replace(list->cbegin() + index, std::move(value));
  } else {
    node->as_table()->insert_or_assign(names.back(), std::move(value));
  }
}

void set_key(toml::table& document, std::string_view key, toml::node&& value,
             std::string_view place) {
  toml::table* risk = document["risk"].as_table();
  if (risk != nullptr) risk->erase(rival_of(key.substr(key.starts_with("sweep.") ? 6 : 0)));
  // A lookup table has either a file or its own points.
  const std::size_t dot = key.rfind('.');
  toml::table* table =
      key.starts_with("table.") ? document.at_path(key.substr(0, dot)).as_table() : nullptr;
  if (table != nullptr && (key.ends_with(".x") || key.ends_with(".y"))) table->erase("file");
  if (table != nullptr && key.ends_with(".file")) {
    table->erase("x");
    table->erase("y");
  }
  assign(document, key, std::move(value), place);
}

void apply_override(toml::table& document, const std::string& setting) {
  constexpr std::size_t kShown = 120;
  const std::string source = fmt::format("{}{}{}", kOverrideSource, setting.substr(0, kShown),
                                         setting.size() > kShown ? "..." : "");
  const std::size_t equals = setting.find('=');
  if (equals == std::string::npos) {
    throw InputError(source + ": there is no value; write KEY=VALUE, as in risk.radius=0.1");
  }
  const std::string key = canonical_key(std::string_view(setting).substr(0, equals));
  toml::table parsed = parse_value(boost::trim_copy(setting.substr(equals + 1)), source);
  const bool is_sweep = key.starts_with("sweep.");
  if (toml::table* sweep = document["sweep"].as_table()) {
    end_sweep(*sweep, is_sweep ? "sweep." : "", key);
    const std::string_view rival = rival_of(std::string_view(key).substr(is_sweep ? 6 : 0));
    if (!rival.empty()) end_sweep(*sweep, "", fmt::format("risk.{}", rival));
  }
  toml::array* cases = document["case"].as_array();
  if (key == "case" && cases != nullptr && parsed["value"].is_value()) {
    const auto text = parsed["value"].value<std::string>();
    const std::size_t chosen =
        position_in(*cases, text.value_or(to_toml(*parsed.get("value"))), "case", source);
    cases->erase(cases->cbegin() + static_cast<std::ptrdiff_t>(chosen) + 1, cases->cend());
    cases->erase(cases->cbegin(), cases->cend() - 1);
    return;
  }
  set_key(document, key, std::move(*parsed.get("value")), source);
}

std::string to_toml(const toml::node& node) {
  std::ostringstream text;
  text << toml::toml_formatter(node, toml::format_flags::allow_unicode_strings);
  return text.str();
}

}  // namespace drmpc
