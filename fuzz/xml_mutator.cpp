// Changed bytes seldom leave XML well formed, so most changes to XML are made to its tree.
#include <algorithm>
#include <cstdint>
#include <pugixml.hpp>
#include <random>
#include <sstream>
#include <vector>

extern "C" std::size_t LLVMFuzzerMutate(std::uint8_t* bytes, std::size_t size, std::size_t room);

namespace {

std::string mutated(std::string text, std::minstd_rand& random) {
  static const std::vector<std::string> edges{
      "", "0", "-1", "0.5", "2", "1e308", "INF", "false", "1e-320", "NaN", "true", "99999999999"};
  if (random() % 2 == 0) return edges[random() % edges.size()];
  const std::size_t size = text.size();
  text.resize(size + 16);
  text.resize(LLVMFuzzerMutate(reinterpret_cast<std::uint8_t*>(text.data()), size, text.size()));
  return text;
}

void mutate_tree(const pugi::xml_document& document, std::minstd_rand& random) {
  const pugi::xpath_node_set elements = document.select_nodes("//*");
  const pugi::xpath_node_set attributes = document.select_nodes("//@*");
  if (elements.empty() || attributes.empty()) return;
  const auto any = [&](const pugi::xpath_node_set& set) { return set[random() % set.size()]; };
  pugi::xml_node node = any(elements).node();
  const pugi::xml_node other = any(elements).node();
  pugi::xml_attribute attribute = any(attributes).attribute();
  const std::string value = any(attributes).attribute().value();
  switch (random() % 9) {
    case 0: node.parent().remove_child(node); break;
    case 1: node.parent().insert_copy_after(node, node); break;
    case 2: node.parent().insert_copy_after(other, node); break;
    case 3:
      node.parent().insert_copy_after(other, node);
      node.parent().remove_child(node);
      break;
    case 4: node.set_name(std::string(other.name()).c_str()); break;
    case 5: node.remove_attribute(node.last_attribute()); break;
    case 6: attribute.set_value(value.c_str()); break;
    case 7: attribute.set_value(mutated(attribute.value(), random).c_str()); break;
    default: node.text() = (random() % 2 == 0 ? value : mutated(node.text().get(), random)).c_str();
  }
}

}  // namespace

extern "C" std::size_t LLVMFuzzerCustomMutator(std::uint8_t* bytes, std::size_t size,
                                               std::size_t room, unsigned seed) {
  std::minstd_rand random(seed);
  pugi::xml_document document;
  if (random() % 8 == 0 || !document.load_buffer(bytes, size))
    return LLVMFuzzerMutate(bytes, size, room);
  mutate_tree(document, random);
  std::ostringstream out;
  document.save(out, "", pugi::format_raw | pugi::format_no_declaration);
  const std::string text = out.str();
  if (text.size() > room) return LLVMFuzzerMutate(bytes, size, room);
  std::ranges::copy(text, bytes);
  return text.size();
}
