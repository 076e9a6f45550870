#include "tests/ptx/decoder.hpp"

#include <regex>

#include "tests/ptx/arithmetic.hpp"
#include "tests/ptx/rejoin.hpp"

namespace ptx {
namespace {

/// An instruction whose operands are plain values.
struct Form {
  Kind kind;
  std::size_t results;
  std::size_t sources;
};

const std::map<std::string_view, Form> kForms{{"ret", {Kind::kReturn, 0, 0}},
                                              {"trap", {Kind::kTrap, 0, 0}},
                                              {"bar.sync", {Kind::kBlockBarrier, 0, 1}},
                                              {"barrier.red.or.pred", {Kind::kBlockAny, 1, 2}},
                                              {"bar.warp.sync", {Kind::kWarpBarrier, 0, 1}},
                                              {"vote.sync.any.pred", {Kind::kAny, 1, 2}},
                                              {"vote.sync.ballot.b32", {Kind::kBallot, 1, 2}},
                                              {"redux.sync.min.u32", {Kind::kLeast, 1, 2}},
                                              {"shfl.sync.idx.b32", {Kind::kShuffle, 1, 4}},
                                              {"shfl.sync.bfly.b32", {Kind::kButterfly, 1, 4}}};

const std::map<std::string_view, Kind> kSpecialRegisters{
    {"%tid.x", Kind::kThread}, {"%ctaid.x", Kind::kBlock}, {"%clock64", Kind::kClock}};

const std::regex kAtomicAdd(R"((atom|red)(\.global)?\.add\.u32)");

std::string_view type_of(std::string_view opcode) { return opcode.substr(opcode.rfind('.') + 1); }
std::string_view stem_of(std::string_view opcode) { return opcode.substr(0, opcode.find('.')); }

}  // namespace

int bytes_of(std::string_view type) {
  if (type.empty() || std::string_view("bsuf").find(type[0]) == std::string_view::npos) return 0;
  for (const int bytes : {1, 2, 4, 8}) {
    if (type.substr(1) == std::to_string(8 * bytes)) return bytes;
  }
  return 0;
}

void Decoder::require(bool is_known, std::string_view opcode) const {
  if (!is_known)
    tokens_.refuse("the instruction " + std::string(opcode) + " is not known in this form");
}

int Decoder::named(std::string_view name) {
  const auto [found, is_new] = registers_.try_emplace(name, function_.registers);
  if (is_new) ++function_.registers;
  return found->second;
}

int Decoder::constant(std::uint64_t value) {
  const auto [found, is_new] = constants_.try_emplace(value, function_.registers);
  if (is_new) function_.constants.emplace_back(function_.registers++, value);
  return found->second;
}

const Variable& Decoder::variable(std::string_view name) const {
  const auto found = names_.variables.find(name);
  if (found == names_.variables.end()) tokens_.refuse(std::string(name) + " is not declared");
  return found->second;
}

/// One value, or several in braces.
std::vector<int> Decoder::read_values() {
  const bool is_vector = tokens_.accept("{");
  std::vector<int> values;
  do {
    if (!tokens_.is_at_number() && tokens_.peek().find('.') != std::string_view::npos)
      tokens_.refuse("the register " + std::string(tokens_.peek()) + " is not known");
    values.push_back(tokens_.is_at_number() ? constant(tokens_.number()) : named(tokens_.take()));
  } while (is_vector && tokens_.accept(","));
  if (is_vector) tokens_.expect("}");
  return values;
}

void Decoder::read_operands() {
  while (tokens_.peek() != ";") {
    for (const int value : read_values()) now_.sources.push_back(value);
    tokens_.accept(",");
  }
}

void Decoder::read_address() {
  tokens_.expect("[");
  const std::string_view base = tokens_.take();
  if (tokens_.accept("+")) now_.offset = static_cast<std::int64_t>(tokens_.number());
  tokens_.expect("]");
  now_.sources.push_back(base.starts_with('%') ? named(base) : constant(0));
  if (base.starts_with('%')) return;
  now_.space = variable(base).space;
  now_.offset += variable(base).slot.offset;
  now_.in_frame = now_.space == Space::kLocal;
}

/// A function's parameters are in its frame.
Space Decoder::space_named(std::string_view word) const {
  if (word == "param") return function_.is_kernel ? Space::kArguments : Space::kLocal;
  if (word == "local") return Space::kLocal;
  if (word == "shared") return Space::kShared;
  return word == "const" ? Space::kTables : Space::kGeneric;
}

void Decoder::read_access(std::string_view opcode) {
  static const std::regex kAccess(
      R"((ld|st)(?:\.(global|local|shared|param|const))?(?:\.nc)?(?:\.v([24]))?\.\w+)");
  std::cmatch parts;
  now_.bytes = bytes_of(type_of(opcode));
  require(now_.bytes > 0 && std::regex_match(opcode.begin(), opcode.end(), parts, kAccess), opcode);
  now_.kind = parts[1] == "ld" ? Kind::kLoad : Kind::kStore;
  now_.space = space_named(parts.str(2));
  now_.is_signed = type_of(opcode)[0] == 's';
  now_.is_move = parts[2] == "param";
  if (now_.kind == Kind::kLoad) now_.results = read_values();
  tokens_.accept(",");
  read_address();
  tokens_.accept(",");
  read_operands();
  const std::size_t values = parts[3].matched ? std::stoul(parts.str(3)) : 1;
  require(now_.results.size() + now_.sources.size() == values + 1, opcode);
}

void Decoder::read_cast_of_address(std::string_view opcode) {
  static const std::regex kCast(R"(cvta(\.to)?\.(global|local|shared|param|const)\.u64)");
  std::cmatch parts;
  require(std::regex_match(opcode.begin(), opcode.end(), parts, kCast), opcode);
  const std::uint64_t window = window_of(space_named(parts.str(2)));
  now_.sources.push_back(constant(parts[1].matched ? -window : window));
  read_arithmetic("add.u64");
  now_.is_move = true;
}

void Decoder::read_move(std::string_view opcode) {
  now_.is_move = true;
  now_.results = read_values();
  tokens_.expect(",");
  if (const auto special = kSpecialRegisters.find(tokens_.peek());
      special != kSpecialRegisters.end()) {
    tokens_.take();
    now_.kind = special->second;
    return;
  }
  if (names_.variables.contains(tokens_.peek())) {
    const Variable& own = variable(tokens_.take());
    now_.offset = own.slot.offset;
    if (own.space == Space::kLocal) {
      now_.kind = Kind::kFrameAddress;
      return;
    }
    // The tables stand in for global memory too, where addresses are generic.
    now_.sources = {
        constant(own.slot.offset + (own.space == Space::kGlobal ? window_of(Space::kTables) : 0))};
  }
  read_operands();
  const auto pieces = static_cast<int>(std::max(now_.results.size(), now_.sources.size()));
  const Operation* copy = find_operation(std::string(opcode));
  require(copy != nullptr && now_.results.size() + now_.sources.size() == pieces + 1U, opcode);
  now_.compute = copy->compute;
  now_.bytes = bytes_of(type_of(opcode)) / pieces;
  if (pieces > 1) now_.kind = now_.results.size() > 1 ? Kind::kUnpack : Kind::kPack;
}

void Decoder::read_call() {
  now_.kind = Kind::kCall;
  if (tokens_.accept("(")) {
    now_.returned = variable(tokens_.take()).slot;
    tokens_.skip_past(",");
  }
  const auto callee = names_.functions.find(tokens_.take());
  if (callee == names_.functions.end()) tokens_.refuse("only direct calls are known");
  now_.target = callee->second;
  if (!tokens_.accept(",")) return;
  for (tokens_.expect("("); !tokens_.accept(")"); tokens_.accept(","))
    now_.arguments.push_back(variable(tokens_.take()).slot);
}

void Decoder::read_arithmetic(std::string_view opcode) {
  const Operation* operation = find_operation(std::string(opcode));
  require(operation != nullptr, opcode);
  now_.results = read_values();
  tokens_.expect(",");
  read_operands();
  require(now_.results.size() == 1 && std::ssize(now_.sources) == operation->sources, opcode);
  now_.compute = operation->compute;
  const std::string_view stem = stem_of(opcode);
  if (stem == "and") now_.kind = Kind::kAnd;
  if (opcode == "or.pred") now_.kind = Kind::kOr;
  if (stem == "selp") now_.kind = Kind::kSelect;
  now_.bytes = bytes_of(type_of(opcode));
  const bool has_float = opcode.find(".f") != std::string_view::npos;
  now_.is_rough = opcode.find(".f32") != std::string_view::npos ||
                  opcode.find(".approx") != std::string_view::npos;
  now_.is_move = has_float ? stem == "neg" || stem == "abs" : stem == "cvt";
  now_.is_fp64 = !now_.is_move && stem != "selp" && opcode.find(".f64") != std::string_view::npos;
}

void Decoder::read_instruction(std::string_view opcode) {
  const std::string_view stem = stem_of(opcode);
  if (const auto form = kForms.find(opcode); form != kForms.end()) {
    now_.kind = form->second.kind;
    if (form->second.results > 0) now_.results = read_values();
    // That result stays unwritten, so using it is a fault.
    if (tokens_.accept("|")) tokens_.take();
    tokens_.accept(",");
    read_operands();
    require(now_.sources.size() == form->second.sources, opcode);
  } else if (opcode == "bra" || opcode == "bra.uni") {
    now_.kind = Kind::kBranch;
    branches_.emplace_back(function_.code.size(), tokens_.take());
  } else if (opcode == "call" || opcode == "call.uni") {
    read_call();
  } else if ((stem == "atom" || stem == "red") &&
             std::regex_match(opcode.begin(), opcode.end(), kAtomicAdd)) {
    now_.kind = Kind::kAtomicAdd;
    now_.results = stem == "atom" ? read_values() : std::vector{named("%unused")};
    tokens_.accept(",");
    read_address();
    tokens_.expect(",");
    read_operands();
  } else if (stem == "ld" || stem == "st") {
    read_access(opcode);
  } else if (stem == "mov") {
    read_move(opcode);
  } else if (stem == "cvta") {
    read_cast_of_address(opcode);
  } else {
    read_arithmetic(opcode);
  }
}

void Decoder::read_statement(int place) {
  now_ = {};
  if (tokens_.accept("@")) {
    now_.is_guard_negated = tokens_.accept("!");
    now_.guard = named(tokens_.take());
  }
  const std::string_view word = tokens_.take();
  if (tokens_.accept(":")) {
    labels_[word] = static_cast<int>(function_.code.size());
    return;
  }
  now_.line = tokens_.line();
  now_.place = place;
  read_instruction(word);
  tokens_.expect(";");
  function_.code.push_back(std::move(now_));
}

void Decoder::finish() {
  for (const auto& [branch, label] : branches_) {
    if (!labels_.contains(label)) tokens_.refuse("there is no label " + std::string(label));
    function_.code[branch].target = labels_[label];
  }
  find_rejoins(function_.code);
}

}  // namespace ptx
