package storage

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/airside-idp/airside/internal/email"
)

func TestAFloodOfNeighbouringWritesDoesNotUndoItself(t *testing.T) {
	onBoth(t, func(t *testing.T, s, _ *Store) {
		const writers = 48
		ctx := s.GroupContext(t.Context())
		var runs atomic.Int64
		var flood sync.WaitGroup
		for n := range writers {
			address := email.Address(fmt.Sprintf("user-%d@globex.example", n))
			flood.Go(func() {
				do(s.TransactInGroup(ctx, func(tx *Store) error {
					runs.Add(1)
					if _, err := tx.AccountsByEmail(ctx, address); err != nil {
						return err
					}
					return tx.AddAccounts(ctx, &Account{ID: string(address), AccountName: AccountName{TMCID: "acme", Email: address}})
				}))
			})
		}
		flood.Wait()
		equal(t, "runs", runs.Load(), writers)
	})
}
