#include <algorithm>
#include <sstream>

#include "ptx/kernel.hpp"

namespace ptx {
namespace {

using Kind = Instruction::Kind;
using Words = std::vector<std::string>;

Words split(std::string_view text, std::string_view separators) {
  Words words;
  for (std::size_t start = 0; (start = text.find_first_not_of(separators, start)) < text.size();) {
    const std::size_t end = std::min(text.find_first_of(separators, start), text.size());
    words.emplace_back(text.substr(start, end - start));
    start = end;
  }
  return words;
}

bool has(const Words& words, std::string_view word) { return std::ranges::count(words, word) > 0; }

Space space_in(const Words& words) {
  if (has(words, "global")) return Space::global;
  if (has(words, "shared")) return Space::shared;
  if (has(words, "local")) return Space::local;
  return has(words, "param") ? Space::parameter : Space::generic;
}

std::size_t bytes_of(const std::string& type) {
  return std::stoul(type.substr(type.find_first_of("1368"))) / 8;
}

class KernelParser {
 public:
  /// Returns false at the kernel's end.
  bool take(const std::string& line) {
    const Words words = split(line, " \t,;[]");
    if (words.empty()) return true;
    if (words[0] == ".param" || words[0] == ".local") {
      declare(words);
    } else if (words[0].back() == ':') {
      labels_[words[0].substr(0, words[0].size() - 1)] = static_cast<int>(kernel_.code.size());
    } else {
      for (const std::string& statement : split(line, ";")) take_statement(statement);
    }
    return !opened_ || !scopes_.empty();
  }

  Kernel finish() {
    for (Instruction& instruction : kernel_.code) {
      if (instruction.kind == Kind::branch) instruction.target = labels_.at(instruction.label);
    }
    rank_instructions(kernel_.code);
    return std::move(kernel_);
  }

 private:
  /// ".param .u32 NAME", or ".local .align 8 .b8 NAME SIZE".
  void declare(const Words& words) {
    const bool is_array = words[1] == ".align";
    const std::size_t bytes = is_array ? std::stoul(words[5]) : bytes_of(words[1]);
    const std::size_t alignment = is_array ? std::stoul(words[2]) : bytes;
    std::size_t& end = words[0] == ".param" ? kernel_.parameter_bytes : kernel_.local_bytes;
    const std::size_t offset = (end + alignment - 1) / alignment * alignment;
    end = offset + bytes;
    symbols_[is_array ? words[4] : words.back()] = offset;
    if (words[0] == ".param") kernel_.parameters.push_back({offset, bytes});
  }

  void take_statement(std::string_view text) {
    for (; !text.empty() && std::string_view(" \t{}").find(text[0]) != std::string_view::npos;
         text.remove_prefix(1)) {
      if (text[0] == '{') scopes_.emplace_back();
      if (text[0] == '}') scopes_.pop_back();
      opened_ = opened_ || text[0] == '{';
    }
    Words words = split(text, " \t,");
    if (words.empty() || !opened_) return;
    if (words[0] == ".shared") throw Fault("static shared memory is not interpreted");
    // Inline assembly has registers of its own, whose names may hide the kernel's.
    if (words[0] == ".reg" && scopes_.size() > 1)
      scopes_.back().insert(scopes_.back().end(), words.begin() + 2, words.end());
    if (words[0][0] == '.') return;
    Instruction instruction{std::string(text)};
    if (words[0][0] == '@') {
      instruction.guard_value = words[0][1] != '!';
      instruction.guard = slot(words[0].substr(instruction.guard_value ? 1 : 2));
      text.remove_prefix(words[0].size());
      words.erase(words.begin());
    }
    decode(split(words[0], "."), arguments_of(text.substr(text.find(words[0]) + words[0].size())),
           instruction);
    kernel_.code.push_back(std::move(instruction));
  }

  /// A vector in braces is one argument.
  static Words arguments_of(std::string_view text) {
    Words arguments;
    bool in_vector = false;
    for (const std::string& word : split(text, " \t,")) {
      (in_vector ? arguments.back() : arguments.emplace_back()) += word + " ";
      in_vector = (in_vector || word.front() == '{') && word.back() != '}';
    }
    return arguments;
  }

  int slot(std::string name) {
    if (!scopes_.empty() && has(scopes_.back(), name)) name += " within";
    const auto [place, is_new] = kernel_.slots.emplace(name, kernel_.slots.size());
    if (!is_new || name[0] == '%' || name.ends_with(" within")) return place->second;
    std::uint64_t value = 0;
    if (symbols_.contains(name)) {
      value = symbols_[name];
    } else if (name.starts_with("0f") || name.starts_with("0d")) {
      value = std::stoull(name.substr(2), nullptr, 16);
    } else if (name.find_first_of("-0123456789") == 0) {
      value = std::stoull(name, nullptr, 0);
    } else if (name.find("dynamic_shared") == std::string::npos) {
      throw Fault("the symbol " + name + " is not known");
    }
    kernel_.constants.emplace_back(place->second, value);
    return place->second;
  }

  void add_slots(const std::string& argument, std::vector<int>& slots) {
    // A shuffle's second result, after the bar, is never used.
    for (const std::string& name : split(argument.substr(0, argument.find('|')), "{} "))
      slots.push_back(slot(name));
  }

  void decode_access(const Words& opcode, const Words& arguments, Instruction& instruction) {
    const bool loads = opcode[0] == "ld";
    const Words address = split(arguments.at(loads ? 1 : 0), "[]+ ");
    instruction.kind = loads ? Kind::load : Kind::store;
    instruction.space = space_in(opcode);
    instruction.element_bytes = static_cast<int>(bytes_of(opcode.back()));
    instruction.is_signed = opcode.back()[0] == 's';
    instruction.offset = address.size() > 1 ? std::stoll(address[1]) : 0;
    instruction.operands = {slot(address[0])};
    add_slots(arguments.at(loads ? 0 : 1), instruction.results);
  }

  void decode(Words opcode, const Words& arguments, Instruction& instruction) {
    static const std::map<std::string, Kind> kinds{{"bra", Kind::branch},
                                                   {"ret", Kind::exit},
                                                   {"shfl", Kind::shuffle},
                                                   {"bar", Kind::block_barrier}};
    if (opcode[0] == "vote" || has(opcode, "red"))
      throw Fault("ptxas may move a vote to where the threads have parted: " + instruction.text);
    if (opcode[0] == "ld" || opcode[0] == "st")
      return decode_access(opcode, arguments, instruction);
    if (kinds.contains(opcode[0]))
      instruction.kind = has(opcode, "warp") ? Kind::warp_barrier : kinds.at(opcode[0]);
    if (instruction.kind == Kind::branch) {
      instruction.label = split(arguments.at(0), " ").front();
      return;
    }
    const bool has_result = opcode[0] != "bar";
    for (std::size_t i = 0; i < arguments.size(); ++i)
      add_slots(arguments[i], i == 0 && has_result ? instruction.results : instruction.operands);
    instruction.is_butterfly = has(opcode, "bfly");
    instruction.is_double = has(opcode, "f64") && opcode[0] != "mov" && opcode[0] != "selp";
    if (opcode[0] == "cvta") {
      const std::uint64_t window = window_of(space_in(opcode));
      instruction.operands.push_back(slot(std::to_string(window)));
      opcode = {has(opcode, "to") ? "sub" : "add", "u64"};
    }
    if (opcode[0] == "mov" && instruction.results.size() > 1) opcode[0] = "unpack";
    if (opcode[0] == "mov" && instruction.operands.size() > 1) opcode[0] = "pack";
    instruction.operation = arithmetic(opcode);
    const bool is_known = instruction.kind == Kind::compute
                              ? instruction.operation != nullptr
                              : !has(opcode, "up") && !has(opcode, "down");
    if (!is_known) throw Fault("this instruction is not interpreted: " + instruction.text);
  }

  Kernel kernel_;
  std::map<std::string, int> labels_;
  std::map<std::string, std::size_t> symbols_;
  std::vector<Words> scopes_;
  bool opened_ = false;
};

}  // namespace

std::map<std::string, Kernel> parse(std::string_view text) {
  std::map<std::string, Kernel> kernels;
  std::istringstream lines{std::string(text)};
  for (std::string line; std::getline(lines, line);) {
    const std::size_t entry = line.find(".entry ");
    if (entry == std::string::npos) continue;
    const std::string name = split(line.substr(entry), " (").at(1);
    KernelParser parser;
    while (std::getline(lines, line) && parser.take(line.substr(0, line.find("//")))) {
    }
    kernels[name] = parser.finish();
  }
  return kernels;
}

}  // namespace ptx
