// What a reader does not take as spectra is named to the user, in the same words for every format.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace entrospec::io {

/// Each once and in quotes, and only the first few.
std::string listed_names(std::span<const std::string> names);

/// `kind` is a noun in the singular, such as "column". No names give no note.
void note_left_out(std::vector<std::string>& notes, std::string_view kind,
                   std::span<const std::string> names);

}  // namespace entrospec::io
