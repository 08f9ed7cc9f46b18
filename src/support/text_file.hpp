// Reads users' text files, however they were saved.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace epistep {

constexpr std::size_t largest_file = std::size_t{256} << 20U;

/// UTF-8 with "\n" line ends, from UTF-8, UTF-16 or Windows-1252 with any line end.
/// `name` stands in the error if the bytes are not text.
/// `is_legacy` is set if it falls back on Windows-1252, as it does for any unknown encoding.
std::string decode_text(std::string bytes, const std::string& name, bool* is_legacy = nullptr);

/// Its bytes. Throws InputError.
std::string read_file(const std::filesystem::path& path);

}  // namespace epistep
