// The instructions that only compute, as NVIDIA's PTX ISA defines them.
#include <algorithm>
#include <cmath>
#include <compare>
#include <cstring>
#include <limits>
#include <utility>

#include "ptx/kernel.hpp"

namespace ptx {
namespace {

using Bits = std::uint64_t;

template <class T>
T from_bits(Bits bits) {
  T value;
  std::memcpy(&value, &bits, sizeof value);
  return value;
}

template <class T>
Bits to_bits(T value) {
  if constexpr (std::is_floating_point_v<T>) {
    return std::bit_cast<std::conditional_t<sizeof(T) == 4, std::uint32_t, Bits>>(value);
  } else {
    return static_cast<Bits>(value);
  }
}

/// The operation that applies `Function` in each lane, to operands of these types.
template <class... Types, class Function>
Operation lanewise(Function /*function*/) {
  return [](const Instruction& instruction, Slot* slots, Lanes lanes) {
    [&]<std::size_t... I>(std::index_sequence<I...>) {
      Slot& result = slots[instruction.results[0]];
      const std::array operands{&slots[instruction.operands[I]]...};
      for_each_lane(lanes, [&](int lane) {
        result[lane] = to_bits(Function{}(from_bits<Types>((*operands[I])[lane])...));
      });
    }
    (std::index_sequence_for<Types...>{});
  };
}

/// Calls `make` with a value of the type of that name.
template <class Make>
Operation with_type(const std::string& name, Make make) {
  if (name == "f32") return make(float{});
  if (name == "f64") return make(double{});
  const bool is_signed = name[0] == 's';
  if (name.ends_with("16")) return is_signed ? make(std::int16_t{}) : make(std::uint16_t{});
  if (name.ends_with("32")) return is_signed ? make(std::int32_t{}) : make(std::uint32_t{});
  if (name.ends_with("64")) return is_signed ? make(std::int64_t{}) : make(Bits{});
  return name == "s8" ? make(std::int8_t{}) : make(std::uint8_t{});
}

template <class T>
Operation of_floats(const std::string& name) {
  if (name == "add") return lanewise<T, T>([](T a, T b) { return a + b; });
  if (name == "sub") return lanewise<T, T>([](T a, T b) { return a - b; });
  if (name == "mul") return lanewise<T, T>([](T a, T b) { return a * b; });
  if (name == "div") return lanewise<T, T>([](T a, T b) { return a / b; });
  if (name == "min") return lanewise<T, T>([](T a, T b) { return std::fmin(a, b); });
  if (name == "max") return lanewise<T, T>([](T a, T b) { return std::fmax(a, b); });
  if (name == "fma") return lanewise<T, T, T>([](T a, T b, T c) { return std::fma(a, b, c); });
  if (name == "rcp") return lanewise<T>([](T a) { return 1 / a; });
  if (name == "sqrt") return lanewise<T>([](T a) { return std::sqrt(a); });
  if (name == "neg") return lanewise<T>([](T a) { return -a; });
  return name == "abs" ? lanewise<T>([](T a) { return std::abs(a); }) : nullptr;
}

template <class T>
T divisor(T value) {
  if (value == 0) throw Fault("an integer is divided by 0");
  return value;
}

/// In 64 bits and unsigned where they may overflow, so that they wrap.
template <class T>
Operation of_integers(const std::string& name, const std::string& part) {
  using Count = std::uint32_t;
  constexpr Count width = 8 * sizeof(T);
  if (name == "mul" && part == "hi")
    return lanewise<T, T>([](T a, T b) { return static_cast<Bits>((__int128{a} * b) >> width); });
  if (name == "mul") return lanewise<T, T>([](T a, T b) { return to_bits(a) * to_bits(b); });
  if (name == "mad" && part != "hi")
    return lanewise<T, T, Bits>([](T a, T b, Bits c) { return to_bits(a) * to_bits(b) + c; });
  if (name == "div") return lanewise<T, T>([](T a, T b) { return a / divisor(b); });
  if (name == "rem") return lanewise<T, T>([](T a, T b) { return a % divisor(b); });
  if (name == "min") return lanewise<T, T>([](T a, T b) { return std::min(a, b); });
  if (name == "max") return lanewise<T, T>([](T a, T b) { return std::max(a, b); });
  if (name == "abs") return lanewise<T>([](T a) { return a > 0 ? to_bits(a) : 0 - to_bits(a); });
  if (name == "shl")
    return lanewise<Bits, Count>([](Bits a, Count n) { return n < width ? a << n : 0; });
  if (name == "shr")
    return lanewise<T, Count>(
        [](T a, Count n) { return static_cast<Bits>(__int128{a} >> std::min(n, Count{width})); });
  if (name == "clz")
    return lanewise<std::make_unsigned_t<T>>([](auto a) { return std::countl_zero(a); });
  if (name != "bfe") return nullptr;
  return lanewise<Bits, std::uint8_t, std::uint8_t>([](Bits a, int start, int size) {
    const Bits top = a >> start << (64 - size);
    return std::is_signed_v<T> ? to_bits(from_bits<std::int64_t>(top) >> (64 - size))
                               : top >> (64 - size);
  });
}

Bits permute_bytes(std::uint32_t low, std::uint32_t high, std::uint32_t selectors) {
  Bits result = 0;
  for (int i = 0; i < 4; ++i) {
    const unsigned selector = selectors >> (4 * i) & 15U;
    const Bits byte = (Bits{high} << 32 | low) >> (8 * (selector % 8)) & 255U;
    result |= (selector < 8 ? byte : byte / 128 * 255) << (8 * i);
  }
  return result;
}

/// Those whose low bits do not depend on the type. A predicate is the lowest bit.
Operation of_bits(const std::string& name) {
  if (name == "mov") return lanewise<Bits>([](Bits a) { return a; });
  if (name == "add") return lanewise<Bits, Bits>([](Bits a, Bits b) { return a + b; });
  if (name == "sub") return lanewise<Bits, Bits>([](Bits a, Bits b) { return a - b; });
  if (name == "neg") return lanewise<Bits>([](Bits a) { return 0 - a; });
  if (name == "not") return lanewise<Bits>([](Bits a) { return ~a; });
  if (name == "and") return lanewise<Bits, Bits>([](Bits a, Bits b) { return a & b; });
  if (name == "or") return lanewise<Bits, Bits>([](Bits a, Bits b) { return a | b; });
  if (name == "xor") return lanewise<Bits, Bits>([](Bits a, Bits b) { return a ^ b; });
  if (name == "selp")
    return lanewise<Bits, Bits, Bits>(
        [](Bits a, Bits b, Bits first) { return first % 2 == 1 ? a : b; });
  if (name == "prmt")
    return lanewise<std::uint32_t, std::uint32_t, std::uint32_t>(
        [](auto... all) { return permute_bytes(all...); });
  if (name != "bfi") return nullptr;
  return lanewise<Bits, Bits, std::uint8_t, std::uint8_t>(
      [](Bits field, Bits into, int start, int size) {
        const Bits mask = ~Bits{0} >> (64 - size) << start;
        return (into & ~mask) | (field << start & mask);
      });
}

/// `Holds` has a bit each for less, equal, greater and unordered.
template <class T, unsigned Holds>
Operation comparison() {
  return lanewise<T, T>(
      [](T a, T b) { return (Holds & (a < b ? 1U : (a == b ? 2U : (a > b ? 4U : 8U)))) != 0; });
}

template <class T>
Operation comparison(const std::string& name) {
  static const std::map<std::string, Operation> all{
      {"lt", comparison<T, 1>()},   {"eq", comparison<T, 2>()},   {"le", comparison<T, 3>()},
      {"gt", comparison<T, 4>()},   {"ne", comparison<T, 5>()},   {"ge", comparison<T, 6>()},
      {"num", comparison<T, 7>()},  {"nan", comparison<T, 8>()},  {"ltu", comparison<T, 9>()},
      {"equ", comparison<T, 10>()}, {"leu", comparison<T, 11>()}, {"gtu", comparison<T, 12>()},
      {"neu", comparison<T, 13>()}, {"geu", comparison<T, 14>()}};
  return all.contains(name) ? all.at(name) : nullptr;
}

template <class To, class From>
Operation conversion() {
  if constexpr (std::is_integral_v<To> && std::is_floating_point_v<From>) {
    using Limits = std::numeric_limits<To>;
    return lanewise<From>([](From a) {
      return std::isnan(a)
                 ? To{}
                 : static_cast<To>(std::clamp<long double>(a, Limits::min(), Limits::max()));
    });
  } else {
    return lanewise<From>([](From a) { return static_cast<To>(a); });
  }
}

template <class T>
Operation saturation() {
  return lanewise<T>([](T a) { return std::fmin(std::fmax(a, T{0}), T{1}); });
}

template <int Width>
void pack(const Instruction& instruction, Slot* slots, Lanes lanes) {
  const auto part = static_cast<int>(Width / instruction.operands.size());
  for_each_lane(lanes, [&](int lane) {
    Bits whole = 0;
    for (std::size_t k = instruction.operands.size(); k-- > 0;)
      whole = whole << part | (slots[instruction.operands[k]][lane] & ((Bits{1} << part) - 1));
    slots[instruction.results[0]][lane] = whole;
  });
}

template <int Width>
void unpack(const Instruction& instruction, Slot* slots, Lanes lanes) {
  for_each_lane(lanes, [&](int lane) {
    Bits whole = slots[instruction.operands[0]][lane];
    for (const int to : instruction.results)
      slots[to][lane] = std::exchange(whole, whole >> (Width / instruction.results.size()));
  });
}

}  // namespace

Operation arithmetic(const std::vector<std::string>& words) {
  const std::string& name = words.front();
  const std::string& type = words.back();
  const std::string modifier = words.size() > 2 ? words[1] : "";
  if (name == "cvt" && modifier == "sat" && words[2] == type)
    return type == "f32" ? saturation<float>() : saturation<double>();
  for (const char* unknown :
       {"approx", "ftz", "sat", "cc", "rz", "rm", "rp", "rni", "rmi", "rpi", "f16"}) {
    if (std::ranges::count(words, unknown) > 0) return nullptr;
  }
  if (name == "pack") return type == "b64" ? pack<64> : pack<32>;
  if (name == "unpack") return type == "b64" ? unpack<64> : unpack<32>;
  if (name == "cvt") {
    const std::string& to = words[words.size() - 2];
    if (modifier == "rzi" && to[0] == 'f') return nullptr;
    return with_type(to, [&]<class To>(To) {
      return with_type(type, []<class From>(From) { return conversion<To, From>(); });
    });
  }
  return with_type(type, [&]<class T>(T) -> Operation {
    if (name == "setp") return words.size() == 3 ? comparison<T>(modifier) : nullptr;
    Operation own = nullptr;
    if constexpr (std::is_floating_point_v<T>) {
      own = of_floats<T>(name);
    } else {
      own = of_integers<T>(name, modifier);
    }
    return own != nullptr ? own : of_bits(name);
  });
}

}  // namespace ptx
