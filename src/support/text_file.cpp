#include "support/text_file.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <memory>
#include <optional>

#include "epistep/error.hpp"
#include "support/huge_pages.hpp"

namespace epistep {
namespace {

std::optional<std::string> convert(std::string_view bytes, const char* encoding) {
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  std::string text(3 * bytes.size(), '\0');
  char* from = const_cast<char*>(bytes.data());
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  if (unread > 0) return {};
  text.resize(text.size() - room);
  return text;
}

bool is_utf8(std::string_view bytes) {
  int owed = 0;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    // ASCII is passed over in blocks.
    for (std::array<std::uint64_t, 4> words{}; owed == 0 && at + sizeof words < bytes.size();
         at += sizeof words) {
      std::memcpy(words.data(), &bytes[at], sizeof words);
      if (((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080U) != 0) break;
    }
    const auto byte = static_cast<unsigned char>(bytes[at]);
    if ((owed > 0) != ((byte & 0xC0U) == 0x80U)) return false;
    if (byte == 0xC0 || byte == 0xC1 || byte > 0xF4) return false;
    owed = owed > 0 ? owed - 1 : byte >= 0xF0 ? 3 : byte >= 0xE0 ? 2 : byte >= 0xC0 ? 1 : 0;
  }
  return owed == 0;
}

/// Whether it is ASCII that needs no change. In blocks, which the compiler makes vectors of.
bool is_plain_ascii(std::string_view bytes) {
  constexpr std::size_t block = 128;
  const auto is_odd = [](char c) {
    return (static_cast<signed char>(c) <= 0) | (c == '\r') | (c == '\x1A');
  };
  for (; bytes.size() >= block; bytes.remove_prefix(block)) {
    std::uint8_t odd = 0;
    for (std::size_t k = 0; k < block; ++k) odd += is_odd(bytes[k]) ? 1 : 0;
    if (odd > 0) return false;
  }
  return std::ranges::none_of(bytes, is_odd);
}

std::optional<std::string> to_utf8(std::string bytes, bool* is_legacy) {
  if (bytes.starts_with("\xFF\xFE")) return convert(bytes, "UTF-16LE");
  if (bytes.starts_with("\xFE\xFF")) return convert(bytes, "UTF-16BE");
  // Without a byte order mark, UTF-16 is recognised by the zero byte in its first character.
  if (bytes.size() >= 2 && bytes[1] == '\0') return convert(bytes, "UTF-16LE");
  if (bytes.size() >= 2 && bytes[0] == '\0') return convert(bytes, "UTF-16BE");
  if (is_utf8(bytes)) return bytes;
  if (is_legacy != nullptr) *is_legacy = true;
  return convert(bytes, "WINDOWS-1252");
}

}  // namespace

std::string decode_text(std::string bytes, const std::string& name, bool* is_legacy) {
  if (is_plain_ascii(bytes)) return bytes;
  std::optional<std::string> decoded = to_utf8(std::move(bytes), is_legacy);
  if (!decoded || decoded->find('\0') != std::string::npos) {
    throw InputError(fmt::format("{}: this is not a text file; save it as UTF-8 text", name));
  }
  std::string text = *std::move(decoded);
  std::size_t marks = 0;
  while (std::string_view(text).substr(marks).starts_with("\xEF\xBB\xBF")) marks += 3;
  text.erase(0, marks);
  if (text.ends_with('\x1A')) text.pop_back();  // the end-of-file mark of DOS
  std::size_t kept = std::min(text.find('\r'), text.size());
  for (std::size_t i = kept; i < text.size(); ++i) {
    if (text[i] != '\r') {
      text[kept++] = text[i];
    } else if (text[i + 1] != '\n') {
      text[kept++] = '\n';
    }
  }
  text.resize(kept);
  return text;
}

std::string read_file(const std::filesystem::path& path) {
  const auto fail = [&](const char* cause) {
    return InputError(fmt::format("cannot read '{}': {}", path.string(), cause));
  };
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rb"), close);
  if (!file) throw fail(std::strerror(errno));
  constexpr const char* too_large = "it is larger than the limit of 256 MiB";
  std::string bytes;
  // A pipe has no size.
  std::error_code unknown;
  if (const std::uintmax_t size = std::filesystem::file_size(path, unknown); !unknown) {
    if (size > largest_file) throw fail(too_large);
    reserve_in_huge_pages(bytes, size);
  }
  std::array<char, 1U << 16U> block;
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    bytes.append(block.data(), count);
    if (bytes.size() > largest_file) throw fail(too_large);
  }
  if (std::ferror(file.get()) != 0) throw fail(std::strerror(errno));
  return bytes;
}

}  // namespace epistep
