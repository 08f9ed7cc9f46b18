#include "model/sbml/import.hpp"

#include "model/sbml/passes.hpp"

namespace epistep::sbml {

Conversion convert(std::string_view xml, const std::string& file, bool counts) {
  Document document(file);
  document.counts = counts;
  try {
    read(screen(xml, document), document);
    assign_roles(document);
    settle_initial_values(document);
    Conversion conversion;
    if (!counts) {
      pair_rate_rules(document);
      find_signs(document);
    }
    const std::vector<Statement> flows =
        counts ? reaction_statements(document, conversion.reactions) : flow_statements(document);
    conversion.text = write(document, flows, event_statements(document));
    for (const std::string& note : document.notes) conversion.notes.push_back(file + ": " + note);
    return conversion;
  } catch (const TooLarge& error) {
    document.fail(0, error.what());
  }
}

}  // namespace epistep::sbml
