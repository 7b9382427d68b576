// Evaluates flags with flagd's own evaluator. Each line of input is a document
// with contexts; each line of output has the answers for its flag "flag".
package main

import (
	"context"
	"encoding/json"
	"io"
	"log"
	"os"

	"github.com/open-feature/flagd/core/pkg/evaluator"
	"github.com/open-feature/flagd/core/pkg/logger"
	"github.com/open-feature/flagd/core/pkg/store"
	"github.com/open-feature/flagd/core/pkg/sync"
)

type request struct {
	Document json.RawMessage
	Contexts []map[string]any
}

type answer struct {
	Variant   string `json:"variant,omitempty"`
	Reason    string `json:"reason"`
	ErrorCode string `json:"errorCode,omitempty"`
}

func main() {
	flagd := evaluator.NewJSON(logger.NewLogger(nil, false), store.NewFlags())
	input, output := json.NewDecoder(os.Stdin), json.NewEncoder(os.Stdout)
	for {
		var next request
		if err := input.Decode(&next); err == io.EOF {
			return
		} else if err != nil {
			log.Fatal(err)
		}
		if err := flagd.SetState(sync.DataSync{Source: "test", FlagData: string(next.Document)}); err != nil {
			log.Fatal(err)
		}
		answers := make([]answer, len(next.Contexts))
		for index, attributes := range next.Contexts {
			result := flagd.ResolveAsAnyValue(context.Background(), "", "flag", attributes)
			answers[index] = answer{Variant: result.Variant, Reason: result.Reason}
			if result.Error != nil {
				answers[index].ErrorCode = result.Error.Error()
			}
		}
		if err := output.Encode(answers); err != nil {
			log.Fatal(err)
		}
	}
}
