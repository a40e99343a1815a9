// Finds XML's elements by name. Some writers give every one a prefix.
#pragma once

#include <pugixml.hpp>
#include <string_view>

namespace entrospec::io {

inline bool is_named(const char* qualified, std::string_view name) {
  const std::string_view whole = qualified;
  return whole.substr(whole.find(':') + 1) == name;
}

inline pugi::xml_node child_of(pugi::xml_node node, std::string_view name) {
  return node.find_child([&](pugi::xml_node child) { return is_named(child.name(), name); });
}

}  // namespace entrospec::io
