// Evaluates flags through OpenFeature's OFREP provider.
// Usage: go-client URL API_KEY QUESTIONS, as in ../questions.ts.
package main

import (
	"context"
	"encoding/json"
	"log"
	"os"

	"github.com/open-feature/go-sdk-contrib/providers/ofrep"
	"github.com/open-feature/go-sdk/openfeature"
)

type question struct {
	Key, Type, TargetingKey string
	Attributes              map[string]any
}

func ask(client *openfeature.Client, q question) (any, openfeature.EvaluationDetails) {
	ctx := context.Background()
	subject := openfeature.NewEvaluationContext(q.TargetingKey, q.Attributes)
	// Each error is also in the details.
	switch q.Type {
	case "boolean":
		got, _ := client.BooleanValueDetails(ctx, q.Key, false, subject)
		return got.Value, got.EvaluationDetails
	case "string":
		got, _ := client.StringValueDetails(ctx, q.Key, "fallback", subject)
		return got.Value, got.EvaluationDetails
	case "integer":
		got, _ := client.IntValueDetails(ctx, q.Key, -1, subject)
		return got.Value, got.EvaluationDetails
	case "float":
		got, _ := client.FloatValueDetails(ctx, q.Key, -1.5, subject)
		return got.Value, got.EvaluationDetails
	default:
		got, _ := client.ObjectValueDetails(ctx, q.Key, map[string]any{}, subject)
		return got.Value, got.EvaluationDetails
	}
}

func main() {
	var questions []question
	if err := json.Unmarshal([]byte(os.Args[3]), &questions); err != nil {
		log.Fatal(err)
	}
	provider := ofrep.NewProvider(os.Args[1], ofrep.WithApiKeyAuth(os.Args[2]))
	if err := openfeature.SetProviderAndWait(provider); err != nil {
		log.Fatal(err)
	}
	client := openfeature.NewDefaultClient()
	answers := []map[string]any{}
	for _, q := range questions {
		value, details := ask(client, q)
		answers = append(answers, map[string]any{
			"value":     value,
			"variant":   details.Variant,
			"reason":    details.Reason,
			"errorCode": details.ErrorCode,
			"metadata":  details.FlagMetadata,
		})
	}
	if err := json.NewEncoder(os.Stdout).Encode(answers); err != nil {
		log.Fatal(err)
	}
}
