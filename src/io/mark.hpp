// How a table says that it was filtered. The mark is a title, or the end of one, so that no line or
// column of numbers moves.
#pragma once

#include "io/text.hpp"

namespace entrospec::io {

/// With nothing in it that could part cells or start a comment.
inline std::string table_mark(std::string_view note) {
  return "[" + single_line(note, ",;|\"[]#") + "]";
}

inline std::string_view without_marks(std::string_view cell) {
  while (cell.ends_with(']')) {
    const std::size_t opening = cell.rfind('[');
    if (opening == std::string_view::npos ||
        cell.find("entrospec", opening) == std::string_view::npos)
      break;
    cell = cell.substr(0, opening);
  }
  return cell;
}

}  // namespace entrospec::io
