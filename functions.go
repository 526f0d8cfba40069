package gramlog

import (
	"fmt"
	"reflect"
	"strings"

	"github.com/gramlog/gramlog/index"
	"github.com/gramlog/gramlog/internal/render"
	"github.com/gramlog/gramlog/internal/source"
	"github.com/gramlog/gramlog/rules"
)

// arities checks the registered functions, and returns their numbers of arguments.
func (o Options) arities() (map[string]int, error) {
	arities := map[string]int{}
	for name, f := range o.Functions {
		v := reflect.ValueOf(f)
		if name == "" || name[0] < 'a' || rules.PredicateName(name) != strings.ToLower(name) {
			return nil, source.Errorf("`%s` cannot name a function: begin with a small letter, and go on with letters, digits and _", name).WithKind(UsageError)
		}
		if v.Kind() != reflect.Func || v.IsNil() || v.Type().IsVariadic() ||
			v.Type().NumOut() != 1 && (v.Type().NumOut() != 2 || v.Type().Out(1) != reflect.TypeFor[error]()) {
			return nil, source.Errorf("`%s` is %T, and not a function with fixed arguments that returns a value, or a value and an error", name, f).WithKind(UsageError)
		}
		arities[name] = v.Type().NumIn()
	}
	return arities, nil
}

// natives makes checked Go functions into functions on handles.
func (e *elements) natives(functions map[string]any) map[string]func([]index.Value) (index.Value, error) {
	natives := map[string]func([]index.Value) (index.Value, error){}
	for name, function := range functions {
		f := reflect.ValueOf(function)
		natives[name] = func(args []index.Value) (result index.Value, err error) {
			in := make([]reflect.Value, len(args))
			for i, v := range args {
				in[i] = reflect.New(f.Type().In(i)).Elem()
				if err := e.store(render.Cell{Value: v}, true, in[i]); err != nil {
					return 0, err
				}
			}
			defer func() {
				if r := recover(); r != nil {
					err = fmt.Errorf("the function panicked (%v)", r)
				}
			}()
			out := f.Call(in)
			if len(out) == 2 && !out[1].IsNil() {
				return 0, out[1].Interface().(error)
			}
			return handleOf(e.dict, out[0].Interface())
		}
	}
	return natives
}
