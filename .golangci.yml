version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - revive
    - unconvert
  settings:
    misspell:
      ignore-rules: [neighbour, neighbours, colour]
    revive:
      rules:
        - name: exported
        - name: package-comments
        - name: context-as-argument
          arguments: [{allowTypesBefore: "*testing.T"}]
        - name: error-return
        - name: range
        - name: receiver-naming
        - name: unreachable-code
        - name: var-naming
    staticcheck:
      # Its names are the vocabulary of rules, and stand in every line of a construction.
      dot-import-whitelist: [github.com/gramlog/gramlog/translate/internal/target]
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
