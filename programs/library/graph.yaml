# A made-up bibliography, in the schema of Figure 1 of Betrabet, Fox and Chen.
# The authors are working groups, and none of the documents exists.
version: 1
nodes:
  Document: {file: documents.csv, label: Title}
  Report: {file: reports.csv, label: Title, isa: [Document, Archived]}
  Archived: {}
  Author: {file: authors.csv, label: Name}
  Keyword: {file: keywords.csv}
edges:
  - {type: Cites, from: Document, to: Document, file: cites.csv}
  - {type: HasAuthor, from: Document, to: Author, file: has_author.csv}
  - {type: HasKeyword, from: Document, to: Keyword, file: has_keyword.csv}
