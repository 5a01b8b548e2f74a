# A plant whose lists are kept in a spreadsheet, and saved as CSV beside this file.
name: dairy
gateway: Gateway
nodes: nodes.csv
links: links.csv
flows: flows.csv
