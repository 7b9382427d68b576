# A query and its legend fit on one line.
printWidth: 220
