#include "host/results/origin.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <boost/algorithm/string/finder.hpp>
#include <boost/algorithm/string/iter_find.hpp>
#include <set>

#include "host/document/document.hpp"

namespace drmpc {
namespace {

std::string value_text(const toml::node* node) {
  if (node == nullptr) return "left out";
  if (node->is_array()) return fmt::format("a list of {}", node->as_array()->size());
  return node->is_table() ? "a table" : to_toml(*node);
}

/// The first value that differs in meaning: 1 is the same as 1.0.
std::string value_difference(const toml::node* one, const toml::node* other,
                             const std::string& key) {
  const bool are_both = one != nullptr && other != nullptr;
  if (are_both && one->is_table() && other->is_table()) {
    for (const toml::table* table : {one->as_table(), other->as_table()}) {
      for (const auto& [name, value] : *table) {
        if (table != one && one->as_table()->contains(name)) continue;
        std::string found =
            value_difference(one->as_table()->get(name), other->as_table()->get(name),
                             fmt::format("{}{}{}", key, key.empty() ? "" : ".", name.str()));
        if (!found.empty()) return found;
      }
    }
    return "";
  }
  if (are_both && one->is_array() && value_text(one) == value_text(other)) {
    std::string found;
    for (std::size_t i = 0; found.empty() && i < one->as_array()->size(); ++i) {
      found = value_difference(one->as_array()->get(i), other->as_array()->get(i),
                               fmt::format("{}[{}]", key, i));
    }
    return found;
  }
  if (are_both && one->type() != other->type() && one->value<double>() &&
      one->value<double>() == other->value<double>())
    return "";
  if (value_text(one) == value_text(other)) return "";
  return fmt::format("its {} is {}, not {}", key, value_text(one), value_text(other));
}

toml::table comparable(const std::string& scenario, Length length) {
  toml::table document = parse_document(scenario, "the study's scenario");
  toml::table* study = document.insert("study", toml::table()).first->second.as_table();
  if (study != nullptr && length == Length::kAny) study->erase("sequences");
  return document;
}

std::set<std::string> names_in(const std::string& hardware) {
  std::set<std::string> names;
  return boost::iter_split(names, hardware, boost::first_finder(", "));
}

}  // namespace

void Provenance::add_hardware(const std::string& other) {
  const std::set<std::string> names = names_in(hardware + ", " + other);
  if (other != hardware) hardware = fmt::format("{}", fmt::join(names, ", "));
}

std::string Provenance::flags() const {
  return fmt::format("--backend {}{}", backend, is_portable() ? " --simd portable" : "");
}

std::string Shard::text() const {
  return count == 0 ? "a whole study" : fmt::format("shard {}/{}", index, count);
}

std::string difference(const Provenance& one, const Provenance& other) {
  if (one.version != other.version || one.commit != other.commit) {
    return fmt::format("its version of drmpc is {} (commit {}), not {} (commit {})", one.version,
                       one.commit, other.version, other.commit);
  }
  // AVX2 and AVX-512 give the same bits.
  if (one.flags() == other.flags() && (!one.is_portable() || one.hardware == other.hardware))
    return "";
  return fmt::format("its back end is {} ({}), not {} ({}), and they round differently",
                     one.backend, one.hardware, other.backend, other.hardware);
}

std::string difference_of_gpus(const Provenance& one, const Provenance& other) {
  const std::set<std::string> known = names_in(one.hardware);
  if (one.backend != "cuda" || std::ranges::includes(known, names_in(other.hardware))) return "";
  return fmt::format("its GPU is {}, not {}, and cuBLAS may round differently on them",
                     one.hardware, other.hardware);
}

std::string difference(const Origin& one, const Origin& other, Length length) {
  if (std::string found = difference(one.provenance, other.provenance); !found.empty())
    return found;
  const std::size_t cases = one.scenarios.size();
  if (cases != other.scenarios.size())
    return fmt::format("its number of cases is {}, not {}", cases, other.scenarios.size());
  for (std::size_t index = 0; index < cases; ++index) {
    if (one.scenarios[index] == other.scenarios[index]) continue;
    const toml::table first = comparable(one.scenarios[index], length);
    const toml::table second = comparable(other.scenarios[index], length);
    const std::string found = value_difference(&first, &second, "");
    if (!found.empty()) return cases == 1 ? found : fmt::format("{}, in case {}", found, index);
  }
  return "";
}

}  // namespace drmpc
